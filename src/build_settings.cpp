#include "badmm/detail/base/build_settings.hpp"
