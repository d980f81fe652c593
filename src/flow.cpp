#include "badmm/detail/flow/flow.hpp"
