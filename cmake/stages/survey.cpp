#include "badmm/detail/survey.hpp"
