#include <algorithm>

#include "web/api/route.h"

namespace strew::web {
namespace {

std::string_view job_state_name(Job::State state) {
  switch (state) {
    case Job::State::queued:
      return "queued";
    case Job::State::running:
      return "running";
    case Job::State::done:
      return "done";
    case Job::State::cancelled:
      return "cancelled";
    case Job::State::failed:
      break;
  }
  return "failed";
}

dav::Response reply_with_job(const Job& job, int status = 200) {
  Json object = job_json(job);
  object["warnings"] = job.warnings;
  object["result"] = job.result.empty() ? Json() : Json::parse(job.result);
  return reply(object, status);
}

dav::Response get_jobs(const RouteCall& call) {
  return reply({{"jobs", list_json(call.served().jobs.list(), job_json)}});
}

dav::Response get_job(const RouteCall& call) {
  return reply_with_job(call.served().jobs.get(call.in.text("id")));
}

dav::Response post_jobs_cancel(const RouteCall& call) {
  return reply_with_job(call.served().jobs.cancel(call.in.text("id")));
}

}  // namespace

Json job_json(const Job& job) {
  return {{"id", job.id},
          {"kind", job.kind},
          {"subject", spell_name(job.subject)},
          {"state", job_state_name(job.state)},
          {"done_bytes", job.done_bytes},
          {"total_bytes",
           job.total_bytes == 0 ? Json() : Json(std::max(job.total_bytes, job.done_bytes))},
          {"can_cancel", job.can_cancel()},
          {"created", job.created.seconds},
          {"finished", time_json(job.finished)},
          {"problem", problem_json(job.problem)}};
}

dav::Response start_job(const RouteCall& call, Bytes subject, Stoppable stoppable,
                        std::function<Json(Served&, const std::stop_token&)> work) {
  Served& served = call.served();
  const Job job = served.jobs.start({.kind = std::string(call.route),
                                     .subject = std::move(subject),
                                     .is_stoppable = stoppable == Stoppable::yes},
                                    [&served, work = std::move(work)](const std::stop_token& stop) {
                                      return dump(work(served, stop));
                                    });
  return reply_with_job(job, 202);
}

ApiRoutes job_routes() {
  return {{"GET", "jobs", "", get_jobs, Needs::home},
          {"GET", "job", "id", get_job, Needs::home},
          {"POST", "jobs/cancel", "id", post_jobs_cancel, Needs::home}};
}

}  // namespace strew::web
