"""The one way to compile a kernel, and the machine operations that numba does not expose."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.options import DefaultOptions
from numba.extending import intrinsic
from numpy.typing import NDArray

from sketches.core.kernel_cache import cached_jit

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]
# A kernel is compiled for the dtypes that it is given and checks no bounds, so its arrays say theirs.
Int8s = NDArray[np.int8]
Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
UInt8s = NDArray[np.uint8]
UInt16s = NDArray[np.uint16]
UInt32s = NDArray[np.uint32]
UInt64s = NDArray[np.uint64]
Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]
Bools = NDArray[np.bool_]
BLOCK = 16  # words that `sum_in_block` reads at once: two cache lines

_MAKERS = {"empty", "zeros", "ones", "full", "copy", "reshape"}  # the only ways in which a kernel may make an array


def _options(function: Any) -> dict[str, Any]:
    """Spare numba the work that no kernel needs. One that neither makes nor returns arrays counts no references."""
    counts = bool(_MAKERS & set(function.__code__.co_names)) or "ndarray" in str(function.__annotations__.get("return"))
    savings = {"no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": counts}
    known = {name: value for name, value in savings.items() if hasattr(DefaultOptions, name)}
    return {"nogil": True, "error_model": "numpy", **known}


def aligned_zeros(count: int) -> UInt64s:
    """Words that start at a cache line, so that no block or cell of them straddles two."""
    words = np.zeros(count + 7, np.uint64)
    skip = -words.ctypes.data % 64 // 8
    return words[skip : skip + count]


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL."""
    return cached_jit(function, **_options(function))


def inline(function: Function) -> Function:
    """A scalar step of a kernel, compiled into each caller."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_options(function))(function)


if TYPE_CHECKING:

    def multiply_high(a: Any, b: Any) -> Any: ...
    def trailing_zeros(word: Any) -> int: ...
    def leading_zeros(word: Any) -> int: ...
    def prefetch(array: Array, index: Any) -> None: ...
    def sum_in_block(words: UInt64s, index: Any) -> Any: ...

else:

    @intrinsic
    def multiply_high(_context, a, b):
        """The upper 64 bits of the product of two unsigned 64-bit words."""

        def generate(_context, builder, _signature, arguments):
            wide = ir.IntType(128)
            product = builder.mul(*(builder.zext(word, wide) for word in arguments))
            return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

        return types.uint64(types.uint64, types.uint64), generate

    @intrinsic
    def trailing_zeros(_context, word):
        """64 for a word of zero."""
        return types.int64(types.uint64), lambda _c, builder, _s, words: builder.cttz(words[0], cgutils.false_bit)

    @intrinsic
    def leading_zeros(_context, word):
        """64 for a word of zero."""
        return types.int64(types.uint64), lambda _c, builder, _s, words: builder.ctlz(words[0], cgutils.false_bit)

    @intrinsic
    def prefetch(_context, array, index):
        """Start to fetch the element at a flat index of a contiguous array. Any index is harmless."""

        def generate(context, builder, signature, arguments):
            data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
            word = ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(function, [address, word(0), word(3), word(1)])
            return context.get_dummy_value()

        return types.void(array, types.int64), generate

    @intrinsic
    def sum_in_block(_context, words, index):
        """The sum of the words before an index, from the last multiple of BLOCK. The array must hold that whole block.

        It runs in vector lanes, which numba does not use for a loop this short.
        """

        def generate(context, builder, signature, arguments):
            data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            word, lanes = ir.IntType(64), ir.VectorType(ir.IntType(32), BLOCK)
            block, count = ir.VectorType(word, BLOCK), builder.and_(arguments[1], word(BLOCK - 1))
            address = builder.bitcast(builder.gep(data, [builder.sub(arguments[1], count)]), block.as_pointer())
            first = builder.insert_element(block(None), count, lanes.element(0))
            wanted = builder.icmp_signed(
                "<", block(list(range(BLOCK))), builder.shuffle_vector(first, first, lanes(None))
            )
            name = f"llvm.vector.reduce.add.v{BLOCK}i64"
            total = cgutils.get_or_insert_function(builder.module, ir.FunctionType(word, [block]), name)
            return builder.call(total, [builder.select(wanted, builder.load(address, align=8), block(None))])

        return types.uint64(words, types.uint64), generate
