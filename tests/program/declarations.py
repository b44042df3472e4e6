"""The public C declarations, one a line, free of comments, layout and parameters' names."""

import re

from pycparser import CParser, c_ast, c_generator


def spell(node):
    return c_generator.CGenerator().visit(node)


def drop_parameter_names(node):
    for _, child in node.children():
        drop_parameter_names(child)
    for parameter in node.params if isinstance(node, c_ast.ParamList) else []:
        while not isinstance(parameter, c_ast.TypeDecl):
            parameter = parameter.type
        parameter.declname = None


def line_of(node):
    """Members come last, so that a type that has grown starts with its earlier line."""
    inner = getattr(node.type, "type", None)
    if isinstance(inner, c_ast.Struct) and inner.decls:
        return f"struct {node.name}:" + "".join(f" {spell(field)};" for field in inner.decls)
    if isinstance(inner, c_ast.Enum):
        values = [
            f" {each.name}{f' = {spell(each.value)}' if each.value else ''};"
            for each in inner.values.enumerators
        ]
        return f"enum {node.name}:" + "".join(values)
    drop_parameter_names(node)
    return spell(node) + ";"


def declarations(folder):
    def read(header):
        if header in seen:
            return ""
        seen.add(header)
        text = (folder / header).read_text()
        return "".join(map(read, re.findall(r'"andiamo/(.+)"', text))) + text

    seen = set()
    text = re.sub(r"/\*(?s:.*?)\*/|(?m:^#.*)|ANDIAMO_API", "", read("andiamo.h"))
    known = "typedef int MPI_Comm, bool, uint8_t, int64_t, uint64_t, size_t;"
    nodes = CParser().parse(known + text).ext
    return [line_of(node) for node in nodes if node.name.lower().startswith("andiamo")]
