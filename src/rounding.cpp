#include "badmm/detail/rounding/round_items.hpp"
