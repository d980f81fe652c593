#include "badmm/detail/network/relax.hpp"
