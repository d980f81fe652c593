#include "badmm/detail/admm/bregman.hpp"
