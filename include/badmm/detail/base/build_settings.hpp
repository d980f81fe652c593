#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <string>

// A program and the compiled engine pass each other standard containers and Eigen's types, so both must lay them out
// alike. The engine defines one function for each setting that it was built with, and a program calls one for each of
// its own. Where they differ the link fails, and the missing name gives the reason:
//
//   undefined reference to `badmm::detail::engine::was_not_built::with_GLIBCXX_DEBUG(...)'
//
// array.hpp refuses the settings of Eigen that no build of the engine supports.

// NOLINTBEGIN(misc-definitions-in-headers, readability-identifier-naming, bugprone-macro-parentheses)

// A hidden symbol must be found even when the program is itself a shared library.
#ifdef BADMM_DETAIL_STATIC_ENGINE
#define BADMM_DETAIL_SETTING_LINKAGE __attribute__((visibility("hidden")))
#else
#define BADMM_DETAIL_SETTING_LINKAGE __attribute__((visibility("default")))
#endif

#ifdef BADMM_DETAIL_INSIDE_ENGINE
#define BADMM_DETAIL_SETTING(name, Argument) \
  BADMM_DETAIL_SETTING_LINKAGE bool name(Argument) { return true; }
#else
#define BADMM_DETAIL_SETTING(name, Argument)        \
  BADMM_DETAIL_SETTING_LINKAGE bool name(Argument); \
  inline const bool linked_##name = name({});
#endif

namespace badmm::detail {

/// The linker prints this as the argument of the missing function: the way out, and the setting's value if it has one.
template <class... Value>
struct RebuildBadmmWithYourFlagsOrUseItsHeadersOnly {};

template <std::size_t... Sizes>
struct SizesInBytes {};

namespace engine::was_not_built {

template <class... Value>
using Advice = RebuildBadmmWithYourFlagsOrUseItsHeadersOnly<Value...>;

#ifdef _LIBCPP_VERSION
BADMM_DETAIL_SETTING(with_the_standard_library_libcxx, Advice<>)
#elif !defined(__GLIBCXX__)
BADMM_DETAIL_SETTING(with_this_standard_library, Advice<>)
#else
BADMM_DETAIL_SETTING(with_the_standard_library_libstdcxx, Advice<>)
#if _GLIBCXX_USE_CXX11_ABI
BADMM_DETAIL_SETTING(with_GLIBCXX_USE_CXX11_ABI_1, Advice<>)
#else
BADMM_DETAIL_SETTING(with_GLIBCXX_USE_CXX11_ABI_0, Advice<>)
#endif
#ifdef _GLIBCXX_DEBUG
BADMM_DETAIL_SETTING(with_GLIBCXX_DEBUG, Advice<>)
#else
BADMM_DETAIL_SETTING(without_GLIBCXX_DEBUG, Advice<>)
#endif
#endif

// Any other cause, such as another ABI of libc++, or a plugin that gives Eigen's classes more members.
using OwnLayouts = Advice<std::string, SizesInBytes<sizeof(Eigen::VectorXd), sizeof(Eigen::Ref<Eigen::VectorXd>)>>;
BADMM_DETAIL_SETTING(with_these_layouts_of_standard_and_Eigen_types, OwnLayouts)

}  // namespace engine::was_not_built
}  // namespace badmm::detail

#undef BADMM_DETAIL_SETTING
#undef BADMM_DETAIL_SETTING_LINKAGE

// NOLINTEND(misc-definitions-in-headers, readability-identifier-naming, bugprone-macro-parentheses)
