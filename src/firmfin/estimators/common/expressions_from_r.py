"""R's spellings of operators and functions, as Python's parser can read them."""

import ast
import re

SPELLINGS = {
    **{"^": "**", "%%": "%", "%/%": "//", "%in%": "@", "TRUE": "True", "FALSE": "False"},
    **{"&": " and ", "&&": " and ", "|": " or ", "||": " or ", "!": " not ", "~": " not "},
    **{"as.factor": "factor", "as.numeric": "_numeric", "as.integer": "trunc"},
    **{"as.character": "factor", "as.Date": "_date", "na.rm": "na_rm", "~=": "!="},
    **{"NA": "np.nan", "Inf": "np.inf", "is.na": "missing"},
}
_RANGE = re.compile(r"""'[^']*'|"[^"]*"|\b(\d+)\s*:\s*(\d+)\b""")


def with_ranges(code: str) -> str:
    """The 2001:2003 of ``year %in% 2001:2003``, as a call."""
    return _RANGE.sub(lambda r: f"_range({r[1]}, {r[2]})" if r[1] else r[0], code)


def regrouped(tree: ast.expr) -> ast.expr:
    """In R, %%, %/% and %in% bind more tightly than * and /. In Python, all five bind alike."""
    return _Membership().visit(_Tighter().visit(tree))


def joins_conditions(tree: ast.expr) -> bool:
    """Whether every ^ stands between two comparisons, where it is NumPy's "exclusive or"."""
    carets = [n for n in ast.walk(tree) if isinstance(n, ast.BinOp) and type(n.op) is ast.BitXor]
    sides = [side for node in carets for side in (node.left, node.right)]
    return bool(sides) and all(isinstance(side, ast.Compare) for side in sides)


class _Tighter(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        match node:
            # A product in parentheses starts later than the whole.
            case ast.BinOp(
                left=ast.BinOp(op=ast.Mult() | ast.Div()) as product,
                op=ast.Mod() | ast.FloorDiv() | ast.MatMult(),
            ) if product.col_offset == node.col_offset:
                product.right = ast.BinOp(product.right, node.op, node.right)
                return product
        return node


class _Membership(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.MatMult):
            return ast.Compare(node.left, [ast.In()], [node.right])
        return node
