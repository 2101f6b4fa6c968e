#include "cloud/address/url_text.h"
#include "cloud/grant/bucket_policy.h"
#include "cloud/grant/ocs_answer.h"
#include "target.h"

namespace strew::test {

Target bucket_policy() {
  return {{R"({"Version":"2012-10-17","Statement":[{"Sid":"a\"],","Effect":"Allow",)"
           R"("Principal":{"AWS":["*"]},"Action":["s3:GetObject"],"Resource":"r"}, {"Sid":1e3}]})",
           R"( { "Statement" : {"Sid":"s"}, "Id":"\\" } )"},
          [](ByteView in) {
            std::optional<BucketPolicy> policy = BucketPolicy::parse(in);
            if (!policy) return;
            policy->remove("s");
            const std::string before = policy->text();
            policy->allow_reading("s", "r");
            policy = BucketPolicy::parse(policy->text());
            require(policy && policy->has("s") && policy->allows_reading("r"));
            policy->remove("s");
            require(policy->text() == before);
          }};
}

Target ocs_answer() {
  return {{"<ocs><meta><statuscode>200</statuscode><message>OK</message></meta><data><element>"
           "<id>1</id><share_type>3</share_type><token>T</token><label>strew</label></element>"
           "</data></ocs>",
           "<ocs><meta><statuscode>100</statuscode></meta><data><id>2</id><share_type>3"
           "</share_type><token>a-b</token><name/><expiration>2031</expiration></data></ocs>"},
          [](ByteView in) {
            const OcsAnswer answer = read_ocs_answer(in).value_or(OcsAnswer());
            for (const PublicLink& link : answer.links) {
              require(!link.id.empty() && !link.token.empty());
              require(percent_encode(link.id + link.token) == link.id + link.token);
            }
          }};
}

}  // namespace strew::test
