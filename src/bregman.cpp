#include "badmm/detail/relax/bregman/bregman.hpp"
