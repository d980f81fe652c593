#pragma once

namespace badmm::io::detail {

inline constexpr const char* kResultFile = "result.json";
inline constexpr const char* kReportFile = "report.html";
inline constexpr const char* kFractionsFile = "x.npy";
inline constexpr const char* kAssignmentFile = "assignment.npy";
inline constexpr const char* kPairsFile = "pairs.npy";
inline constexpr const char* kAssignmentTable = "assignment.csv";
inline constexpr const char* kAssignmentForExcel = "assignment-excel.csv";
inline constexpr const char* kAmountsTable = "amounts.csv";
inline constexpr const char* kAmountsForExcel = "amounts-excel.csv";

}  // namespace badmm::io::detail
