#include "base/advice.h"

#include <cctype>

namespace strew {

std::string phrase_for(Wording wording, NextStep step, std::string_view subject) {
  if (wording.empty() || step == NextStep::none) return {};
  std::string phrase(wording[static_cast<size_t>(step) - 1].phrase);
  const size_t slot = phrase.find("{}");
  return slot == std::string::npos ? phrase : phrase.replace(slot, 2, subject);
}

Advice::Advice(std::string sentences) {
  if (!sentences.empty()) parts_.push_back({NextStep::none, std::move(sentences)});
}

Advice::Advice(NextStep step) {
  if (step != NextStep::none) parts_.push_back({step, {}});
}

Advice Advice::about(NextStep step, std::string subject) {
  Advice advice;
  advice.parts_.push_back({step, std::move(subject)});
  return advice;
}

Advice Advice::then(const Advice& more) const {
  Advice both = *this;
  both.parts_.insert(both.parts_.end(), more.parts_.begin(), more.parts_.end());
  return both;
}

std::string Advice::text(Wording wording) const {
  std::string all;
  for (const Part& part : parts_) {
    std::string words = part.text;
    if (part.step != NextStep::none) {
      words = phrase_for(wording, part.step, part.text);
      if (words.empty()) continue;
      words[0] = static_cast<char>(std::toupper(static_cast<uint8_t>(words[0])));
      words += '.';
    }
    all.append(all.empty() ? "" : " ").append(words);
  }
  return all;
}

}  // namespace strew
