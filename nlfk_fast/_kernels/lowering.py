"""A leaner way from Python to LLVM, for what kernels are: loops over arrays that own no memory and raise nothing.

Numba's own way makes three times as many instructions, and most of a first run went on making and removing them.
"""

import copy
import functools
import gc
import operator
from collections import Counter
from types import SimpleNamespace
from typing import Any, ClassVar

from llvmlite import ir as llvm
from numba.core import cgutils, ir, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.callconv import CPUCallConv
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.cpu import CPUContext
from numba.core.datamodel import default_manager, models
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from nlfk_fast._kernels.lane_types import LanesType, RowsType

_NEEDLESS_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "RewriteSemanticConstants"),
    *("FindLiterallyCalls", "LiteralUnroll", "RewriteDynamicRaises", "LiteralPropagationSubPipelinePass"),
    *("InlineOverloads", "NopythonRewrites", "AnnotateTypes", "NoPythonSupportedFeatureValidation", "IRLegalization"),
}
"""They serve closures, array expressions, `with`, `raise` and the counting of references."""


def _pass_whole(kind: type, usual: type) -> None:
    """Our named tuples are passed as one value. Numba would take them apart for each call, field by field."""

    class Whole(usual):  # type: ignore[misc]
        def get_argument_type(self) -> Any:
            return self.get_value_type()

        def as_argument(self, builder: Any, value: Any) -> Any:
            return value

        from_argument = as_argument

    def model(manager: Any, given: Any) -> Any:
        return (Whole if given.instance_class.__module__.startswith(__package__) else usual)(manager, given)

    default_manager.register(kind, model)


_pass_whole(types.NamedTuple, models.TupleModel)
_pass_whole(types.NamedUniTuple, models.UniTupleModel)


class _NoErrors(CPUCallConv):
    def _get_return_status(self, builder: Any, code: Any, excinfoptr: Any) -> Any:
        return SimpleNamespace(is_error=cgutils.false_bit, is_ok=cgutils.true_bit, is_none=cgutils.false_bit)

    def return_status_propagate(self, *given: Any) -> None:
        pass

    raise_error = return_status_propagate


class _Context(CPUContext):
    call_conv = property(_NoErrors)
    helpers: ClassVar[dict[Any, Any]] = {}
    """Numba's own functions as compiled for this context, which other code must not be given."""


class _Lower(Lower):
    def init(self) -> None:
        self.context: Any = self.context.subtarget(cached_internal_func=_Context.helpers)
        self.context.__class__ = _Context

    def pre_lower(self) -> None:
        """Find the variables that need no memory: those that are set once, before all their uses."""
        super().pre_lower()
        above, home, counts = compute_cfg_from_blocks(self.blocks).dominators(), dict[str, int](), Counter[str]()
        for label, block in sorted(self.blocks.items()):
            for statement in block.body:
                used = [variable.name for variable in statement.list_vars()]
                if isinstance(statement, ir.Assign):
                    used.remove(statement.target.name)
                counts.update(2 * [name for name in used if home.get(name) not in above.get(label, ())])
                if isinstance(statement, ir.Assign):
                    home[statement.target.name] = label
                    counts[statement.target.name] += 1
        self._slots = {
            name: self.builder.alloca(self.context.get_value_type(self.typeof(name)))
            for name, count in counts.items()
            if count > 1
        }
        self._values: dict[str, Any] = {}
        self._labels = {id(block): label for label, block in self.blocks.items()}

    def pre_block(self, block: Any) -> None:
        self._cur_ir_block = block

    def post_block(self, block: Any) -> None:
        """Loops are short, so copies of their bodies would only slow them. One of a known length is still unrolled."""
        if min(block.terminator.get_targets(), default=float("inf")) <= self._labels[id(block)]:
            hint = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
            loop = llvm.MDValue(self.module, [], name=str(len(self.module.metadata)))
            loop.operands = loop, hint
            self.builder.block.terminator.set_metadata("llvm.loop", loop)

    def storevar(self, value: Any, name: str, argidx: Any = None) -> None:
        if name in self._slots:
            self.builder.store(value, self._slots[name])
        else:
            self._values[name] = value

    def loadvar(self, name: str) -> Any:
        return self.builder.load(self._slots[name]) if name in self._slots else self._values[name]

    def delvar(self, name: str) -> None:
        pass

    def _element(self, array: Any, index: Any) -> Any:
        """The address of one number of a C-ordered array, if that is what is indexed. No index counts from the end."""
        kind, builder, given = self.typeof(array.name), self.builder, self.typeof(index.name)
        kinds = list(getattr(given, "types", [given]))
        whole = isinstance(kind, types.Array) and kind.layout == "C" and len(kinds) == kind.ndim
        if not (whole and all(isinstance(one, types.Integer) for one in kinds)):
            return None
        value, model, place = self.loadvar(array.name), self.context.data_model_manager[kind], self.loadvar(index.name)
        for axis, (one, of) in enumerate(
            zip(cgutils.unpack_tuple(builder, place) if kinds != [given] else [place], kinds, strict=True)
        ):
            step = self.context.cast(builder, one, of, types.intp)
            if axis:
                length = builder.extract_value(value, [model.get_field_position("shape"), axis])
                step = builder.add(builder.mul(place, length), step)
            place = step
        return builder.gep(model.get(builder, value, "data"), [place], inbounds=True)

    def _operate(self, operation: Any, signature: Any, *operands: Any) -> Any:
        """By the signature that typing found, which Numba would look for again."""
        arguments = [
            self.context.cast(self.builder, self.loadvar(one.name), self.typeof(one.name), kind)
            for one, kind in zip(operands, signature.args, strict=True)
        ]
        function = self.context.typing_context.resolve_value_type(operation)
        return self.context.get_function(function, signature)(self.builder, arguments)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        if not isinstance(signature.return_type, LanesType | RowsType):
            return super().lower_binop(resty, expr, op)
        return self._operate(expr.fn, signature, expr.lhs, expr.rhs)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if isinstance(signature.args[0], RowsType):
            return self._operate(operator.getitem, signature, value, index)
        if (address := self._element(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        found = self.context.unpack_value(self.builder, signature.return_type, address)
        return self.context.cast(self.builder, found, signature.return_type, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if isinstance(signature.args[0], RowsType):
            return self._operate(operator.setitem, signature, target_var, index_var, value_var)
        if (address := self._element(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        kind = self.typeof(target_var.name).dtype
        value = self.context.cast(self.builder, self.loadvar(value_var.name), self.typeof(value_var.name), kind)
        return self.context.pack_value(self.builder, kind, value, address)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "nlfk_fast_lowering"
    lowering_class = _Lower


class _Entry(JITCodeLibrary):
    """It is optimised once, when all is inlined."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout


class _Inlined(_Entry):
    """Optimising it, and making machine code of it, would be for nothing."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._codegen: Any = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


@functools.cache
def _remembering(typing: Any) -> Any:
    """A typing context that tries all the meanings of an operator only once for the same types."""
    resolved, own = functools.cache(lambda *call: typing.resolve_function_type(*call, {})), copy.copy(typing)
    own.resolve_function_type = lambda function, args, named: (
        typing.resolve_function_type(function, args, named) if named else resolved(function, tuple(args))
    )
    return own


class LeanCompiler(Compiler):
    """For entry points, and for code that is only ever inlined."""

    def __init__(self, typing: Any, target: Any, library: Any, args: Any, returns: Any, flags: Any, *rest: Any) -> None:
        library = (_Inlined if flags.forceinline else _Entry)(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(_remembering(typing), target, library, args, returns, flags, *rest)

    def compile_extra(self, func: Any) -> Any:
        """Nearly all that compiling makes stays in use, so collecting garbage meanwhile is in vain."""
        collects = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collects:
                gc.enable()

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        kept = [one for one in pipeline.passes if one[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.passes = [(_Lowering if kind is NativeLowering else kind, name) for kind, name in kept]
        return [pipeline]
