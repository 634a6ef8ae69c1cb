#include "core/base/mutex.hpp"

#include <gtest/gtest.h>

namespace lem {
namespace {

void nest(Mutex& outer, Mutex& inner) {
  const Lock first(outer);
  const Lock second(inner);
}

TEST(MutexDeathTest, SanitizedBuildsRefuseAnotherOrder) {
  if (!Mutex::checks_order) GTEST_SKIP() << "only sanitized builds check the order of locks";
  Mutex early(0);
  Mutex late(1);
  Mutex also_late(1);
  Mutex unranked;
  nest(early, late);
  nest(late, unranked);
  EXPECT_DEATH(nest(late, early), "out of order");
  EXPECT_DEATH(nest(late, also_late), "out of order");
  EXPECT_DEATH(nest(unranked, early), "out of order");
}

}  // namespace
}  // namespace lem
