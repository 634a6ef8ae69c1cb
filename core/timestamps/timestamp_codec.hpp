#pragma once

#include <array>

#include "core/entropy/models.hpp"
#include "core/timestamps/predictor.hpp"

namespace lem {

/// Codes how many rows are as predicted before the next that is not.
class RunModel {
 public:
  /// `run` is at most `left`, the rows that the frame still has. Nothing is coded when there are none.
  void put(RangeEncoder& coder, std::size_t run, std::size_t left);
  std::size_t get(RangeDecoder& coder, std::size_t left);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  BitModel interrupted_;               ///< false is all zeros, which take no bytes at a section's end
  std::array<NumberModel, 2> length_;  ///< by `was_empty_`
  bool was_empty_ = false;
};

class TimeCodec {
 public:
  void encode(RangeEncoder& coder, std::span<const Timestamp> times);
  void decode(RangeDecoder& coder, std::span<Timestamp> times);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  void put_miss(RangeEncoder& coder, std::int64_t time);
  std::int64_t get_miss(RangeDecoder& coder);
  void learn(std::int64_t time);

  TimePredictor predictor_;
  std::array<std::int64_t, 4> recent_{};  ///< the steps that misses broke off, latest first
  RunModel runs_;
  SymbolModel form_;
  NumberModel gap_;
  SymbolModel exponent_;
  NumberModel change_;
};

class StatusCodec {
 public:
  void encode(RangeEncoder& coder, std::span<const Status> words);
  void decode(RangeDecoder& coder, std::span<Status> words);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  Status current_ = 0;
  Status previous_ = 0;
  RunModel runs_;
  NumberModel flipped_;  ///< the bits that change, or 0 for a return to `previous_`
};

/// Both directions of a frame's timestamp section, which holds its rows' times and status words exactly.
class TimestampCodec {
 public:
  explicit TimestampCodec(const Schema& schema) : has_time_(schema.has_time), has_status_(schema.has_status) {}

  /// Each span is empty if the schema lacks its column.
  void encode(std::span<const Timestamp> times, std::span<const Status> status, Bytes& out);
  void decode(ByteView section, std::span<Timestamp> times, std::span<Status> status);

  void save(Bytes& out) const;
  void restore(ByteView state);

 private:
  bool has_time_;
  bool has_status_;
  TimeCodec times_;
  StatusCodec status_;
};

}  // namespace lem
