#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "badmm/io/detail/memory.hpp"

// Well-known files that are given where text is expected, and how to get text from each.

namespace badmm::io::detail {

struct OtherFormat {
  std::string_view signature;  ///< The first bytes of such a file.
  std::string_view what;
  std::string_view way_out;
};

inline bool is_control(char c) { return static_cast<unsigned char>(c) < ' ' && c != '\t' && c != '\n' && c != '\r'; }

/// Throws if the bytes are those of a well-known format that is not text, or not in an encoding that is read.
inline void refuse_other_formats(std::string_view bytes, const std::string& name) {
  using namespace std::string_view_literals;
  using Format = OtherFormat;
  constexpr std::string_view kSave = "save the sheet as CSV";
  constexpr std::string_view kExport = "export the table as CSV";
  constexpr std::string_view kUnpack = "unpack it first";
  constexpr std::string_view kFromFeather = "convert it to CSV, as with pandas.read_feather(file).to_csv('table.csv')";
  static constexpr std::array kFormats{
      Format{"PK\x03\x04", "a workbook or a zip archive, not text", "save the sheet as CSV, or unpack the archive"},
      Format{"\xD0\xCF\x11\xE0", "a workbook, not text", kSave},
      Format{"PAR1", "a Parquet file, not text",
             "convert it to CSV, as with pandas.read_parquet(file).to_csv('table.csv')"},
      Format{"ARROW1", "an Arrow or Feather file, not text", kFromFeather},
      Format{"FEA1", "a Feather file, not text", kFromFeather},
      Format{"\xFF\xFF\xFF\xFF", "an Arrow stream or other binary data, not text", kExport},
      Format{"ORC", "an ORC file, not text", "convert it to CSV, as with pandas.read_orc(file).to_csv('table.csv')"},
      Format{"Obj\x01", "an Avro file, not text", kExport},
      Format{"SQLite format 3", "an SQLite database, not text", kExport},
      Format{"\x89HDF", "an HDF5 file, not text", kExport},
      Format{"CDF\x01", "a NetCDF file, not text", kExport},
      Format{"CDF\x02", "a NetCDF file, not text", kExport},
      Format{"MATLAB ", "a MATLAB file, not text", kExport},
      Format{"<stata_dta>", "a Stata file, not text", kExport},
      Format{"$FL2", "an SPSS file, not text", kExport},
      Format{"RDX", "an R data file, not text", kExport},
      Format{"X\n\0\0\0"sv, "an R data file, not text", kExport},
      Format{"\x80\x02", "a Python pickle, not text", kExport},
      Format{"\x80\x03", "a Python pickle, not text", kExport},
      Format{"\x80\x04", "a Python pickle, not text", kExport},
      Format{"\x80\x05", "a Python pickle, not text", kExport},
      Format{"\x93NUMPY", "a .npy array, not text", "name it in a problem file"},
      Format{"%PDF-", "a PDF document, not text", kExport},
      Format{"\x89PNG", "a PNG image, not text", kExport},
      Format{"\xFF\xD8\xFF", "a JPEG image, not text", kExport},
      Format{"\x1F\x8B", "compressed with gzip", kUnpack},
      Format{"BZh", "compressed with bzip2", kUnpack},
      Format{"\xFD\x37zXZ", "compressed with xz", kUnpack},
      Format{"\x28\xB5\x2F\xFD", "compressed with zstd", kUnpack},
      Format{"\x04\x22\x4D\x18", "compressed with lz4", kUnpack},
      Format{"7z\xBC\xAF", "a 7-Zip archive", kUnpack},
      Format{"Rar!\x1A", "a RAR archive", kUnpack},
      Format{"\xFF\xFE\0\0"sv, "encoded as UTF-32", "save it as UTF-8"},
      Format{"\0\0\xFE\xFF"sv, "encoded as UTF-32", "save it as UTF-8"}};

  // A header may begin with "ORC" too. Binary formats have a control character within their first page; text has none.
  constexpr std::size_t kPage = 4096;
  const std::string_view page = bytes.substr(0, kPage);
  if (std::none_of(page.begin(), page.end(), [](char c) { return is_control(c) && c != '\x1A'; })) return;
  for (const Format& format : kFormats) {
    if (bytes.starts_with(format.signature)) reject(name, " is ", format.what, "; ", format.way_out);
  }
}

}  // namespace badmm::io::detail
