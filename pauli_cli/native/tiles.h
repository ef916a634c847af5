// Moves a W x W block between memory and registers. In registers, vector i holds row i and its
// lane l holds column i XOR l, so that each lane belongs to one XOR class.

template <class Real>
struct Block {
    Vector<Real> real[lanes<Real>], imag[lanes<Real>];
};

constexpr int row_of(int index) { return from_even_bits(index >> 1); }

// Vector J of the interlaced order draws on two rows at the most, and a row on two such vectors.
template <int W, int J>
struct ToInterlaced {
    static constexpr int a = row_of(J * W), b = row_of(J * W + W - 1);
    static constexpr int from(int lane, int) {
        const int row = row_of(J * W + lane);
        return (row ^ from_even_bits(J * W + lane)) + (row == a ? 0 : W);
    }
};

template <int W, int Row>
struct FromInterlaced {
    static constexpr int a = interlace(Row, 0) / W, b = interlace(Row, W - 1) / W;
    static constexpr int from(int lane, int) {
        const int index = interlace(Row, Row ^ lane);
        return index % W + (index / W == a ? 0 : W);
    }
};

// Reads and writes the blocks of a slice. Memory holds `Stored` numbers, which are widened to
// `Real` as they are read.
template <class Real, bool Complex, class Stored = Real>
struct Access {
    using V = Vector<Real>;
    static constexpr int W = lanes<Real>, parts = Complex ? 2 : 1;
    static constexpr ptrdiff_t item = sizeof(Stored) * parts, run = W * item;

    const Tiles tiles;
    const int tile_bits;
    const uint64_t dimension;
    const Real delta[2];
    const bool is_large;  // too large for the L2 cache
    const bool streaming;

    Access(const Tiles &tiles, const SliceTask &task)
        : tiles(tiles),
          tile_bits(tiles.bits),
          dimension(task.dimension),
          delta{Real(task.delta[0]), Real(task.delta[1])},
          is_large(task.num_qubits + tiles.bits >= 17),
          // A result that fits the L3 cache is better left there. A slice's result is read back at
          // once, so it is streamed only from a larger size on.
          streaming(task.num_qubits + tiles.bits >= (tiles.bits < task.num_qubits ? 21 : 18) &&
                    has_whole_lines(tiles)) {}

    static bool has_whole_lines(const Tiles &tiles) {
        const size_t offsets =
            reinterpret_cast<uintptr_t>(tiles.data) | tiles.tile_stride | tiles.row_stride;
        return (tiles.interlaced || run >= 64) && offsets % 64 == 0;
    }

    INLINE char *address(uint64_t row, uint64_t col) const {
        const uint64_t inside = (uint64_t{1} << tile_bits) - 1;
        char *tile = tiles.data + ptrdiff_t(row >> tile_bits) * tiles.tile_stride;
        if (tiles.interlaced) return tile + interlace(row & inside, col & inside) * item;
        return tile + ptrdiff_t(row & inside) * tiles.row_stride +
               ptrdiff_t(col & inside) * tiles.col_stride;
    }

    // Prefetches W rows, from `row` on, of the width x width square that holds these classes. The
    // hardware prefetcher cannot predict such short runs.
    INLINE void prefetch(uint64_t row, uint64_t mask, uint64_t width) const {
        const uint64_t top = round_down(row, width), left = round_down(row ^ mask, width);
        if (!tiles.interlaced && std::max(top, left) + width > dimension) return;
        const ptrdiff_t bytes = width * item;
        const ptrdiff_t step = tiles.interlaced           ? bytes
                               : tiles.col_stride == item ? tiles.row_stride
                                                          : tiles.col_stride;
        const char *line = address(top, left) + ptrdiff_t(row - top) * step;
        for (int i = 0; i < W; i++, line += step) {
            for (ptrdiff_t byte = 0; byte < bytes; byte += 64)
                __builtin_prefetch(line + byte, 0, 2);
            __builtin_prefetch(line + bytes - 1, 0, 2);
        }
    }

    INLINE void read(uint64_t row, uint64_t col, Block<Real> &block) const {
        if (tiles.interlaced) {
            Block<Real> stored;
            read_runs<Stored>(address(row, col), run, stored);
            unrolled<W>([&](auto i) INLINED {
                using Pick = FromInterlaced<W, i>;
                block.real[i] = shuffle<Pick>(stored.real[Pick::a], stored.real[Pick::b]);
                block.imag[i] = shuffle<Pick>(stored.imag[Pick::a], stored.imag[Pick::b]);
            });
            return;
        }
        if (is_direct(row, col)) {
            read_runs<Stored>(address(row, col), tiles.row_stride, block);
        } else {
            alignas(64) Real copy[W][W][parts];
            gather(row, col, copy);
            read_runs<Real>(reinterpret_cast<char *>(copy), sizeof copy[0], block);
        }
        swap_lanes(block);
    }

    INLINE void write(uint64_t row, uint64_t col, Block<Real> &block) const {
        if (tiles.interlaced) {
            Block<Real> stored;
            unrolled<W>([&](auto j) INLINED {
                using Pick = ToInterlaced<W, j>;
                stored.real[j] = shuffle<Pick>(block.real[Pick::a], block.real[Pick::b]);
                stored.imag[j] = shuffle<Pick>(block.imag[Pick::a], block.imag[Pick::b]);
            });
            return write_runs(address(row, col), run, stored, streaming);
        }
        swap_lanes(block);
        if (is_direct(row, col))
            return write_runs(address(row, col), tiles.row_stride, block, streaming);
        alignas(64) char copy[W * run];
        write_runs(copy, run, block, false);
        scatter(row, col, copy);
    }

   private:
    INLINE bool is_direct(uint64_t row, uint64_t col) const {
        return tiles.col_stride == item && std::max(row, col) + W <= dimension;
    }

    static INLINE void swap_lanes(Block<Real> &block) {
        unrolled<W>([&](auto i) INLINED {
            block.real[i] = shuffle<XorLanes<i>>(block.real[i], block.real[i]);
            block.imag[i] = shuffle<XorLanes<i>>(block.imag[i], block.imag[i]);
        });
    }

    template <class From>
    static INLINE V widened(const char *from) {
        return __builtin_convertvector(load<typename VectorOf<From, W>::type>(from), V);
    }

    template <class From>
    static INLINE void read_runs(const char *from, ptrdiff_t stride, Block<Real> &block) {
        unrolled<W>([&](auto i) INLINED {
            const V a = widened<From>(from + i * stride);
            if constexpr (Complex) {
                const V b = widened<From>(from + i * stride + W * sizeof(From));
                block.real[i] = shuffle<Unzip<0>>(a, b);
                block.imag[i] = shuffle<Unzip<1>>(a, b);
            } else {
                block.real[i] = a;
                block.imag[i] = V{};
            }
        });
    }

    static INLINE void write_runs(char *to, ptrdiff_t stride, const Block<Real> &block,
                                  bool stream) {
        unrolled<W>([&](auto i) INLINED {
            char *at = to + i * stride;
            if constexpr (Complex) {
                store(at, shuffle<Zip<0>>(block.real[i], block.imag[i]), stream);
                store(at + sizeof(V), shuffle<Zip<1>>(block.real[i], block.imag[i]), stream);
            } else {
                store(at, block.real[i], stream);
            }
        });
    }

    // How many of the W rows or columns from `start` on lie outside the padding.
    INLINE int stored_from(uint64_t start) const {
        return start < dimension ? int(std::min<uint64_t>(W, dimension - start)) : 0;
    }

    // The scalar path, for any strides and for blocks that reach into the padding.
    void gather(uint64_t row, uint64_t col, Real copy[W][W][parts]) const {
        const int rows = stored_from(row), cols = stored_from(col);
        if (rows < W || cols < W) memset(copy, 0, W * sizeof copy[0]);
        if (row == col)
            for (int i = rows; i < W; i++) std::copy_n(delta, parts, copy[i][i]);
        if (rows == 0 || cols == 0) return;
        const char *from = address(row, col);
        for (int i = 0; i < rows; i++, from += tiles.row_stride)
            for (int j = 0; j < cols; j++)
                std::copy_n(reinterpret_cast<const Stored *>(from + j * tiles.col_stride), parts,
                            copy[i][j]);
    }

    void scatter(uint64_t row, uint64_t col, const char *copy) const {
        const int rows = stored_from(row), cols = stored_from(col);
        if (rows == 0 || cols == 0) return;
        char *to = address(row, col);
        for (int i = 0; i < rows; i++, to += tiles.row_stride)
            for (int j = 0; j < cols; j++)
                memcpy(to + j * tiles.col_stride, copy + i * run + j * item, item);
    }
};
