# Lane vectors, matrices of them, scratch memory, and the moves between draws and lanes.

cimport cython
from cpython.buffer cimport (
    PyBUF_RECORDS_RO,
    PyBUF_SIMPLE,
    PyBuffer_IsContiguous,
    PyBuffer_Release,
    PyObject_CheckBuffer,
    PyObject_GetBuffer,
)
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, M_PI, NAN, fabs, isinf, isnan, nextafter, sqrt
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memmove, memset, strcmp

import numpy as np

from varboot._core.kernels.cdf import approximate_cdf

cdef extern from "algebra/lanes.h" nogil:
    # Cython takes these for scalars; the C compiler applies each operator to every lane.
    ctypedef double vec
    ctypedef uint64_t uvec
    enum:
        LANES
        TILE_ROWS
        TILE_COLS
    double lane(vec v, int i)
    uvec as_bits(vec v)
    vec as_vec(uvec u)
    vec load(const double* source)
    void store(double* to, vec v)
    vec splat(double x)
    vec gather(const double* base, const uint64_t* offsets)
    void scatter(double* base, const uint64_t* offsets, vec v)
    void gather_run(vec* to, const double* base, const uint64_t* offsets, int count)
    void scatter_four(double* base, const uint64_t* offsets, vec* four)
    void prefetch(const void* address)
    uvec narrow_product(uvec a, uint64_t b)
    vec below(vec v, double limit)
    vec where_less(vec a, vec b, vec x, vec y)
    bint any_less(vec a, vec b)
    vec magnitude(vec v)
    bint any_bits(uvec u)
    vec smaller(vec a, vec b)
    vec larger(vec a, vec b)
    vec at_most(vec v, double limit)
    vec root(vec v)
    int pack_where_less(double* to, vec v, vec a, vec b)

cdef extern from "algebra/pairs.h" nogil:
    vec pair_up(vec first, vec second)
    vec pair_splat(double x)
    vec pair_multiply_add(vec a, vec b, vec c)
    vec pair_magnitude(vec v)
    uvec pair_less(vec a, vec b)

ctypedef Py_ssize_t size
ctypedef uint64_t[LANES] Offsets  # into an array, one for each lane

WIDTH = LANES

# A matrix with its own value in each lane. Entry (i, j) is at[i * row + j * col].
ctypedef struct Own:
    vec* at
    size row
    size col

# A matrix that all lanes share.
ctypedef struct Shared:
    const double* at
    size row
    size col

ctypedef fused Operand:
    Own
    Shared


cdef inline Own own(vec* at, size row, size col) noexcept nogil:
    return Own(at, row, col)


cdef inline Shared shared(const double* at, size row, size col) noexcept nogil:
    return Shared(at, row, col)


cdef inline Operand corner(Operand a, size i, size j) noexcept nogil:
    """The part of `a` from entry (i, j) on."""
    a.at += i * a.row + j * a.col
    return a


cdef inline Operand transposed(Operand a) noexcept nogil:
    a.row, a.col = a.col, a.row
    return a


cdef double* address_of(array) except? NULL:
    """The address of a contiguous array's values. A memoryview would cost far more."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef double* address = <double*>view.buf
    PyBuffer_Release(&view)
    return address


cdef double* address_if_ready(array, tuple shape, bint writable) except? NULL:
    """The address of an aligned float64 array of this shape in C order, and else NULL."""
    cdef Py_buffer view
    cdef size axis
    if not PyObject_CheckBuffer(array):
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    try:
        if view.ndim != len(shape) or strcmp(view.format, b"d") or (writable and view.readonly):
            return NULL
        for axis in range(view.ndim):
            if view.shape[axis] != <size>shape[axis]:
                return NULL
        return <double*>view.buf if PyBuffer_IsContiguous(&view, b"C") else NULL
    finally:
        PyBuffer_Release(&view)


# From this many vectors on, scratch space comes from NumPy, which asks for huge pages.
cdef size LARGE_SCRATCH = 2 ** 22 // sizeof(vec)


@cython.final
@cython.internal
cdef class Memory:
    """Keeps a kernel call's scratch space and input arrays alive."""

    cdef list held
    # The newest block of scratch space. Each block starts with the address of the one before.
    cdef void** newest

    def __cinit__(self):
        self.held = []

    def __dealloc__(self):
        cdef void** block
        while self.newest != NULL:
            block, self.newest = self.newest, <void**>self.newest[0]
            PyMem_Free(block)

    cdef double* hold(self, array) except? NULL:
        """The address of a contiguous array's values."""
        self.held.append(array)
        return address_of(array)

    cdef vec* vectors(self, size count) except NULL:
        """Aligned room for `count` vectors, not cleared."""
        if not 0 <= count < LARGE_SCRATCH:
            return <vec*>aligned(self.hold(np.empty((count + 1) * LANES)))
        cdef void** block = <void**>PyMem_Malloc(sizeof(double) + (count + 1) * sizeof(vec))
        if block == NULL:
            raise MemoryError
        block[0], self.newest = self.newest, block
        return <vec*>aligned(<double*>block + 1)

    cdef Own matrix(self, size rows, size cols) except *:
        """A row-major matrix, not cleared. Its odd stride spreads the rows over the cache."""
        return own(self.vectors(rows * (cols | 1)), cols | 1, 1)

    cdef const double* read(self, array, tuple shape) except? NULL:
        """The address of the array's values in C order, copied if need be. Checks its shape."""
        cdef double* address = address_if_ready(array, shape, False)
        if address != NULL:
            self.held.append(array)
            return address
        array = np.ascontiguousarray(array, dtype=np.float64)
        if array.shape != shape:
            raise ValueError(f"a kernel expected shape {shape}, not {array.shape}")
        return self.hold(array)

    cdef double* write(self, array, tuple shape) except? NULL:
        """The memory of an output array."""
        cdef double* address = address_if_ready(array, shape, True)
        if address != NULL:
            self.held.append(array)
            return address
        if not (array.flags.carray and array.dtype == np.float64):
            raise ValueError("a kernel's output must be a writable float64 array in C order")
        return <double*>self.read(array, shape)


cdef inline double* aligned(double* address) noexcept nogil:
    return <double*>((<uintptr_t>address + sizeof(vec) - 1) & ~(sizeof(vec) - 1))


cdef inline void clear(vec* at, size count) noexcept nogil:
    memset(at, 0, count * sizeof(vec))


# The draws in the lanes. Spare lanes repeat the last draw, so no loop needs a remainder.
ctypedef struct Group:
    size first
    size last


cdef inline Group group_at(size block, size draws) noexcept nogil:
    return Group(block * LANES, min(block * LANES + LANES, draws) - 1)


cdef inline size groups_in(size draws) noexcept nogil:
    """The number of vectors that `draws` values fill."""
    return (draws + LANES - 1) // LANES


cdef inline void locate(uint64_t* offsets, Group group, size stride) noexcept nogil:
    """Where each lane's draw starts in an array with `stride` values a draw."""
    cdef int i
    for i in range(LANES):
        offsets[i] = min(group.first + i, group.last) * stride


# An iterator over the entries of a lane matrix, in the order in which NumPy stores one draw: by
# block, row and column. Values move between the two layouts four at a time, by a transposition in
# registers.
ctypedef struct Walk:
    Own block
    size rows
    size cols
    size next_block  # the distance from one block to the next
    size i
    size j


cdef inline vec* next_place(Walk* w) noexcept nogil:
    if w.j == w.cols:
        w.i, w.j = w.i + 1, 0
        if w.i == w.rows:
            w.i = 0
            w.block.at += w.next_block
    w.j += 1
    return w.block.at + w.i * w.block.row + (w.j - 1) * w.block.col


cdef void read_walk(Walk w, const double* stack, Offsets offsets, size count) noexcept nogil:
    cdef vec[4] four
    cdef size i, j
    for i in range(count // 4):
        gather_run(four, stack + 4 * i, offsets, 4)
        for j in range(4):
            next_place(&w)[0] = four[j]
    for i in range(count - count % 4, count):
        next_place(&w)[0] = gather(stack + i, offsets)


cdef void write_walk(double* stack, Offsets offsets, Walk w, size count) noexcept nogil:
    cdef vec[4] four
    cdef size i, j
    for i in range(count // 4):
        for j in range(4):
            four[j] = next_place(&w)[0]
        scatter_four(stack + 4 * i, offsets, four)
    for i in range(count - count % 4, count):
        scatter(stack + i, offsets, next_place(&w)[0])


cdef void read_matrix(
    Own to, const double* stack, Group group, size rows, size cols
) noexcept nogil:
    """Copies a group's draws from a (draws, rows, cols) array into the lanes."""
    cdef Offsets offsets
    locate(offsets, group, rows * cols)
    read_walk(Walk(to, rows, cols, 0, 0, 0), stack, offsets, rows * cols)


cdef void write_matrix(double* stack, Group group, Own a, size rows, size cols) noexcept nogil:
    """Copies the lanes into a group's draws of a (draws, rows, cols) array."""
    cdef Offsets offsets
    locate(offsets, group, rows * cols)
    write_walk(stack, offsets, Walk(a, rows, cols, 0, 0, 0), rows * cols)


# Kernels hold the lag matrices as one K x pK matrix of "slopes", [A_p ... A_1]. With the oldest
# lag first, the regressors of a date are one run of memory in the series itself.

cdef inline Walk over_lags(Own slopes, size p, size k) noexcept nogil:
    return Walk(own(slopes.at + max(p - 1, 0) * k, slopes.row, 1), k, k, -k, 0, 0)


cdef void read_slopes(
    Own slopes, const double* coefs, Group group, size p, size k
) noexcept nogil:
    cdef Offsets offsets
    locate(offsets, group, p * k * k)
    read_walk(over_lags(slopes, p, k), coefs, offsets, p * k * k)


cdef void write_slopes(double* coefs, Group group, Own slopes, size p, size k) noexcept nogil:
    cdef Offsets offsets
    locate(offsets, group, p * k * k)
    write_walk(coefs, offsets, over_lags(slopes, p, k), p * k * k)


cdef tuple draws_last(tuple shape, size draws):
    """A new (draws, *shape) array in which a cell's draws are adjacent, and its raw memory.

    The memory has one row a cell, an odd number of whole vectors long.
    """
    cdef size extent, length = (groups_in(draws) | 1) * LANES, cells = 1
    cdef list strides = []
    for extent in reversed(shape):
        strides.append(cells * length * sizeof(double))
        cells *= extent
    strides.append(sizeof(double))
    strides.reverse()
    room = np.empty(cells * length + LANES)
    cdef double* address = address_of(room)
    start = (aligned(address) - address) * sizeof(double)
    rows = np.ndarray((cells, length), None, room, start)
    return np.ndarray((draws,) + shape, None, room, start, strides), rows


cdef Own cell_rows(rows) except *:
    """The raw memory from `draws_last` as a matrix, with a row a cell and a column a group."""
    return own(<vec*>address_of(rows), <size>rows.shape[1] // LANES, 1)
