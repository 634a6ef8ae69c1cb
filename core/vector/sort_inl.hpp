// A sorting network for 32 values. kernels.cpp includes this inside each target's namespace, so it has no guard.
//
// The values are a table of `rows` vectors. Each column is sorted by comparing whole rows; then neighbouring columns
// are merged, as in a bitonic sort. In the end, column after column is the sorted order.

constexpr std::size_t sort_size = 32;
constexpr std::size_t rows = sort_size / width;
using Table = std::array<Vec, rows>;

/// Batcher's merge exchange: the pairs of rows to put in order, one after another.
struct Network {
  std::array<std::pair<std::size_t, std::size_t>, rows * rows> pairs{};
  std::size_t size = 0;

  constexpr Network() {
    for (std::size_t p = rows / 2; p > 0; p /= 2) {
      for (std::size_t q = rows / 2, r = 0, distance = p; distance > 0; distance = q - p, q /= 2, r = p) {
        for (std::size_t i = 0; i + distance < rows; ++i) {
          if ((i & p) == r) pairs[size++] = {i, i + distance};
        }
      }
    }
  }
};

HWY_INLINE void order(Vec& low, Vec& high) {
  const Vec least = hn::Min(low, high);
  high = hn::Max(low, high);
  low = least;
}

#if HWY_TARGET != HWY_SCALAR
/// Sorts each column, given that it rises and then falls or the other way round.
HWY_INLINE void clean_columns(Table& table) {
#pragma GCC unroll 8
  for (std::size_t distance = rows / 2; distance > 0; distance /= 2) {
#pragma GCC unroll 32
    for (std::size_t row = 0; row < rows; ++row) {
      if ((row & distance) == 0) order(table[row], table[row + distance]);
    }
  }
}

/// Merges runs of `Columns` / 2 sorted columns in twos. It is a template so that narrower targets skip what they lack.
template <std::size_t Columns, class D>
HWY_INLINE void merge_columns(D tag, std::array<hn::Vec<D>, rows>& table) {
  if constexpr (Columns <= width) {
#pragma GCC unroll 16
    for (std::size_t row = 0; row < rows / 2; ++row) {
      auto low = table[row];
      if constexpr (Columns == 2) {
        auto high = hn::Reverse2(tag, table[rows - 1 - row]);
        order(low, high);
        table[row] = hn::OddEven(high, low);
        table[rows - 1 - row] = hn::Reverse2(tag, hn::OddEven(low, high));
      } else {
        auto high = hn::Reverse(tag, table[rows - 1 - row]);
        order(low, high);
        const auto order_neighbours = [&](hn::Vec<D> mixed) {
          const auto swapped = hn::Reverse2(tag, mixed);
          return hn::OddEven(hn::Max(mixed, swapped), hn::Min(mixed, swapped));
        };
        table[row] = order_neighbours(hn::ConcatUpperLower(tag, high, low));
        table[rows - 1 - row] = order_neighbours(hn::Reverse(tag, hn::ConcatUpperLower(tag, low, high)));
      }
    }
    clean_columns(table);
  }
}

template <class D>
HWY_INLINE void store_columns(D tag, const std::array<hn::Vec<D>, rows>& table, double* out) {
#pragma GCC unroll 32
  for (std::size_t row = 0; row < rows; row += width) {
    const auto even = hn::InterleaveLower(tag, table[row], table[row + 1]);
    const auto odd = hn::InterleaveUpper(tag, table[row], table[row + 1]);
    if constexpr (hn::MaxLanes(D()) == 2) {
      hn::StoreU(even, tag, out + row);
      hn::StoreU(odd, tag, out + rows + row);
    } else {
      const auto next_even = hn::InterleaveLower(tag, table[row + 2], table[row + 3]);
      const auto next_odd = hn::InterleaveUpper(tag, table[row + 2], table[row + 3]);
      hn::StoreU(hn::ConcatLowerLower(tag, next_even, even), tag, out + row);
      hn::StoreU(hn::ConcatLowerLower(tag, next_odd, odd), tag, out + rows + row);
      hn::StoreU(hn::ConcatUpperUpper(tag, next_even, even), tag, out + 2 * rows + row);
      hn::StoreU(hn::ConcatUpperUpper(tag, next_odd, odd), tag, out + 3 * rows + row);
    }
  }
}
#endif

HWY_INLINE void sort_whole(const double* values, double* sorted) {
  static constexpr Network network;
  Table table{};  // on ARM, std::array's own constructor cannot call a vector's
#pragma GCC unroll 32
  for (std::size_t row = 0; row < rows; ++row) table[row] = hn::LoadU(d, values + row * width) + hn::Zero(d);
#pragma GCC unroll 256
  for (std::size_t i = 0; i < network.size; ++i) order(table[network.pairs[i].first], table[network.pairs[i].second]);
#if HWY_TARGET == HWY_SCALAR
  for (std::size_t row = 0; row < rows; ++row) hn::StoreU(table[row], d, sorted + row);
#else
  merge_columns<2>(d, table);
  merge_columns<4>(d, table);
  store_columns(d, table, sorted);
#endif
}

inline void sort_of(Values values, double* sorted) {
  const bool whole = values.size() == sort_size;
  std::array<double, sort_size> padded;  // NOLINT(*-member-init)
  if (!whole)
    std::fill(std::ranges::copy(values, padded.begin()).out, padded.end(), std::numeric_limits<double>::infinity());
  sort_whole(whole ? values.data() : padded.data(), whole ? sorted : padded.data());
  if (!whole) std::copy_n(padded.begin(), values.size(), sorted);
}
