#pragma once

// This project's own programs compile the readers and the writers once, in src/io_*.cpp.

#ifdef BADMM_DETAIL_IO_PRECOMPILED
#define BADMM_DETAIL_IO
#else
#define BADMM_DETAIL_IO inline
#endif
