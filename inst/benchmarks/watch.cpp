// On Unix, R calls R_PolledEvents whenever it looks for an interrupt. A hook there times the gaps.

#include <R_ext/eventloop.h>
#include <Rcpp.h>

#include <algorithm>
#include <chrono>

namespace {

using Clock = std::chrono::steady_clock;

struct Watch {
  void (*previous_hook)() = R_PolledEvents;
  Clock::time_point start = Clock::now();
  Clock::time_point last_look = start;
  Clock::duration longest_wait{};
};

Watch& watch() {
  static Watch current;
  return current;
}

void note_look() {
  const Clock::time_point now = Clock::now();
  watch().longest_wait = std::max(watch().longest_wait, now - watch().last_look);
  watch().last_look = now;
}

double seconds(const Clock::duration span) { return std::chrono::duration<double>(span).count(); }

}  // namespace

// [[Rcpp::export]]
void start_watch() {
  watch() = Watch();
  R_PolledEvents = note_look;
}

// [[Rcpp::export]]
Rcpp::List stop_watch() {
  note_look();
  R_PolledEvents = watch().previous_hook;
  return Rcpp::List::create(Rcpp::Named("watched") = seconds(watch().last_look - watch().start),
                            Rcpp::Named("longest_wait") = seconds(watch().longest_wait));
}
