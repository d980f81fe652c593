#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "badmm/values.hpp"

// Arrays and text between Python and C++. No array is copied in either direction, unless its function says so.

namespace badmm::python {

namespace nb = nanobind;
using detail::Array;

/// A view of a NumPy array, which keeps it alive and keeps it from being resized.
inline Array borrow(nb::handle object) {
  auto buffer = std::make_unique<Py_buffer>();
  if (PyObject_GetBuffer(object.ptr(), buffer.get(), PyBUF_RECORDS_RO) != 0) throw nb::python_error();
  const std::shared_ptr<Py_buffer> held(buffer.release(), [](Py_buffer* done) {
    const nb::gil_scoped_acquire gil;
    if (gil) PyBuffer_Release(done);
    delete done;
  });
  const char code = std::string_view(held->format).back();
  const Index bytes = held->itemsize;
  const bool real = code == 'f' || code == 'd';
  const bool whole = code == 'i' || code == 'l' || code == 'q';
  if (held->ndim < 1 || held->ndim > 2 || !(real || whole)) throw nb::type_error("a vector or a matrix is needed");
  using detail::Type;
  const Type type = real ? (bytes == 4 ? Type::float32 : Type::float64) : (bytes == 4 ? Type::int32 : Type::int64);
  const bool matrix = held->ndim == 2;
  return {held->buf,
          type,
          held->shape[0],
          matrix ? held->shape[1] : 1,
          held->strides[0] / bytes,
          matrix ? held->strides[1] / bytes : 0,
          held};
}

/// A copy of a NumPy vector or matrix.
inline Eigen::MatrixXd matrix_of(nb::handle object) {
  const Array array = borrow(object);
  return Eigen::MatrixXd::NullaryExpr(array.rows, array.cols, [&](Index row, Index col) { return array.at(row, col); });
}

/// A read-only NumPy view of memory that `owner` keeps alive. Unless `as_matrix`, it is the first column alone.
inline nb::object lend(const Array& array, nb::handle owner, bool as_matrix = false) {
  static constexpr double kNothing = 0;  // Given a null pointer, NumPy would allocate.
  const std::array shape{static_cast<std::size_t>(array.rows), static_cast<std::size_t>(array.cols)};
  const std::array<std::int64_t, 2> strides{array.row_stride, array.col_stride};
  const auto type = array.visit([]<class T>(const T* /*first*/) { return nb::dtype<T>(); });
  const void* data = array.data != nullptr ? array.data : &kNothing;
  return nb::cast(nb::ndarray<nb::numpy, nb::ro>(data, as_matrix ? 2 : 1, shape.data(), owner, strides.data(), type));
}

inline nb::object lend(const Eigen::VectorXd& values, nb::handle owner) {
  return lend(detail::view(values.data(), values.size()), owner);
}

/// A Python object that owns `value`, and the value's new address.
template <class T>
std::pair<nb::capsule, const T*> owner_of(T value) {
  const T* kept = new T(std::move(value));
  return {nb::capsule(kept, [](void* done) noexcept { delete static_cast<const T*>(done); }), kept};
}

/// Never fails: bytes that are not UTF-8, as in some file names, are shown as escapes.
inline nb::object text_of(std::string_view utf8) {
  PyObject* text = PyUnicode_DecodeUTF8(utf8.data(), std::ssize(utf8), "backslashreplace");
  if (text == nullptr) throw nb::python_error();
  return nb::steal(text);
}

/// `str(object)` as UTF-8, likewise.
inline std::string string_of(nb::handle object) {
  const nb::object bytes = nb::steal(PyUnicode_AsEncodedString(nb::str(object).ptr(), "utf-8", "backslashreplace"));
  if (!bytes.is_valid()) throw nb::python_error();
  return {PyBytes_AsString(bytes.ptr()), static_cast<std::size_t>(PyBytes_Size(bytes.ptr()))};
}

}  // namespace badmm::python
