#include "badmm/detail/bregman/bregman.hpp"
