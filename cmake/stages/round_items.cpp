#include "badmm/rounding/round_items.hpp"
