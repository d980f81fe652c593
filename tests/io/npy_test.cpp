#include "badmm/io/detail/npy/npy.hpp"

#include <cmath>
#include <cstdint>
#include <numeric>
#include <string>
#include <vector>

#include "io/describe.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"
#include "support/paths.hpp"

namespace {

using namespace badmm;
using namespace std::string_literals;
using io::detail::NpyFile;

std::string numbers(const detail::Array& array) {
  return test::joined(array.size(), [&](Index k) { return array.at(k / array.cols, k % array.cols); });
}

/// A file whose data starts `shift` bytes after a multiple of 64.
std::string npy(std::string header, const std::string& data, char version = 1, std::size_t shift = 0) {
  const std::size_t prefix = version == 1 ? 10 : 12;
  header.resize(128 - prefix + shift, ' ');
  std::string out = "\x93NUMPY"s + version + '\0' + static_cast<char>(header.size());
  out.resize(prefix, '\0');
  return out + header + data;
}

std::string header(const std::string& descr, const std::string& shape) {
  return "{'descr': '" + descr + "', 'fortran_order': False, 'shape': " + shape + ", }";
}

TEST_CASE("every numeric dtype is read, in both byte orders, all header versions and unaligned") {
  struct Sample {
    std::string code, first, second, expected;  // The bytes of two numbers, most significant first.
  };
  const std::vector<Sample> samples{{"b1", "\1", "\0"s, "1 0"},
                                    {"i1", "\xFE", "\x7F", "-2 127"},
                                    {"u1", "\xFE", "\x01", "254 1"},
                                    {"i2", "\xFF\xFE", "\x01\x02", "-2 258"},
                                    {"u2", "\xFF\xFE", "\x01\x02", "65534 258"},
                                    {"i4", "\xFF\xFF\xFF\xFE", "\0\0\1\2"s, "-2 258"},
                                    {"u4", "\xFF\xFF\xFF\xFE", "\0\0\1\2"s, "4294967294 258"},
                                    {"i8", std::string(8, '\xFF'), "\0\0\0\1\0\0\0\0"s, "-1 4294967296"},
                                    {"u8", std::string(8, '\xFF'), "\0\0\0\0\0\0\0\7"s, "1.844674407e+19 7"},
                                    {"f2", "\xC1\0"s, "\0\1"s, "-2.5 5.960464478e-08"},
                                    {"f2", "\x7C\0"s, "\x7B\xFF", "inf 65504"},
                                    {"f4", "\xC0\x20\0\0"s, "\x3F\x80\0\0"s, "-2.5 1"},
                                    {"f8", "\xC0\x04\0\0\0\0\0\0"s, "\x3F\xF0\0\0\0\0\0\0"s, "-2.5 1"}};
  const test::Scratch folder;
  const char version = static_cast<char>(GENERATE(1, 2, 3));
  const std::size_t shift = GENERATE(0, 1);
  for (const auto& [code, first, second, expected] : samples) {
    const std::string little = std::string(first.rbegin(), first.rend()) + std::string(second.rbegin(), second.rend());
    for (const auto& [order, data] : {std::pair(">", first + second), std::pair("<", little)}) {
      const std::string bytes = npy(header(order + code, "(2,)"), data, version, shift);
      CHECK(numbers(NpyFile(folder.write("a.npy", bytes)).all()) == expected);
    }
  }
}

TEST_CASE("any rows of a written file come back, in either order") {
  const test::Scratch folder;
  const bool by_column = GENERATE(false, true);
  constexpr Index kRows = 3000;  // Several pages.
  std::vector<float> values(kRows * 2);
  std::iota(values.begin(), values.end(), 0.0F);
  const NpyFile file(folder.save("a.npy", values, {kRows, 2}, by_column));
  CHECK(file.shape() == std::vector<Index>{kRows, 2});
  CHECK(numbers(file.rows(2500, 2)) == (by_column ? "2500 5500 2501 5501" : "5000 5001 5002 5003"));
  CHECK(file.rows(kRows, 0).size() == 0);
  CHECK_THROWS_WITH(file.rows(kRows, 1), mentions("has 3000 rows"));
}

TEST_CASE("native numbers are borrowed from the file, not copied") {
  const test::Scratch folder;
  const auto path = folder.save<std::int32_t>("a.npy", {1, 2, 3, 4}, {2, 2}, GENERATE(false, true));
  const detail::Array array = NpyFile(path).all();
  const std::int32_t nine = 9;
  std::fstream(path, std::ios::in | std::ios::out | std::ios::binary)
      .seekp(-4, std::ios::end)
      .write(reinterpret_cast<const char*>(&nine), 4);
  CHECK(array.at(1, 1) == 9);
}

TEST_CASE("a bad .npy file is refused with the cause") {
  const std::string eight(8, '\0');
  const std::vector<std::pair<std::string, std::string>> faults{
      {"", "is empty"},
      {"1,2,3\n", "is not a .npy file"},
      {"PK\3\4", ".npz archive"},
      {npy(header("<f8", "(1,)"), eight).substr(0, 40), "cut short inside its header"},
      {npy(header("<f8", "(1,)"), eight, 4), "version 4.0"},
      {npy(header("<f8", "(2,)"), eight), "needs 16 bytes after the header, and the file has 8"},
      {npy(header("<f8", "(1000000000000, 10)"), eight), "is cut short"},
      {npy(header("<f8", "(4294967296, 4294967296)"), ""), "no file can hold"},
      {npy(header("<f4", "(1,)"), eight), "more than one array's data"},
      {npy(header("<f8", "(-1,)"), eight), "a count in the shape"},
      {npy(header("<c8", "(1,)"), eight), "dtype '<c8'"},
      {npy(header("|O", "(1,)"), eight), "dtype '|O'"},
      {npy("{'descr': [('a', '<f8')], 'fortran_order': False, 'shape': (1,)}", eight), "named fields"},
      {npy("{'descr': '<f8', 'shape': (1,)}", eight), "fortran_order"}};
  const test::Scratch folder;
  for (const auto& [bytes, cause] : faults) {
    CHECK_THROWS_WITH(NpyFile(folder.write("a.npy", bytes)), mentions("a.npy") && mentions(cause));
  }
  CHECK_THROWS_WITH(NpyFile(folder / "none.npy"), mentions("none.npy: No such file"));
  CHECK_THROWS_WITH(NpyFile(folder / "."), mentions("is a folder"));
}

TEST_CASE("the test files of other .npy readers give their values", "[data]") {
  const auto read = [](const char* name) { return NpyFile(data_dir() / "npy" / name); };
  CHECK(numbers(read("numpy/win64python2.npy").all()) == "1 1");
  CHECK(numbers(read("numpy/python3.npy").all()) == "1 1");
  CHECK(numbers(read("npyio/data_float32_2x3_corder.npy").all()) == "0 1 2 3 4 5");
  CHECK(numbers(read("npyio/data_int32_2x3_forder.npy").all()) == "0 2 4 1 3 5");
  CHECK(std::isnan(read("npyio/nans_inf.npy").all().at(0)));
  CHECK(numbers(read("npyio/nans_inf.npy").rows(1, 3)) == "-inf 0 inf");
  CHECK(numbers(read("NPZ.jl/linspace.npy").all()) == "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1");
  for (const char* name :
       {"ndarray-npy/example_f64_big_endian_fortran.npy", "ndarray-npy/example_f64_big_endian_standard.npy"}) {
    CHECK(read(name).shape() == std::vector<Index>{2, 3, 4});
    CHECK(numbers(read(name).all()) == test::joined(24, [](Index k) { return k; }));
    CHECK(numbers(read(name).rows(1, 1)) == test::joined(12, [](Index k) { return 12 + k; }));
  }
}

}  // namespace
