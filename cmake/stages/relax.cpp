#include "badmm/detail/relax.hpp"
