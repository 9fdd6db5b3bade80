{# The body of a Word document. Lengths are in twentieths of a point. #}
{% macro run(text, style="", size=points) %}
<w:r><w:rPr><w:rFonts w:ascii="Times New Roman" w:hAnsi="Times New Roman" w:cs="Times New Roman"/>
{%- if style == "bold" %}<w:b/>{% elif style == "italic" %}<w:i/>{% endif %}<w:sz w:val="{{ 2 * size }}"/>
{%- if style == "raised" %}<w:vertAlign w:val="superscript"/>{% endif %}</w:rPr><w:t xml:space="preserve">{{ text }}</w:t></w:r>
{%- endmacro %}

{% macro cell(width, span=1, align="left", point=0, top=0, bottom=0, gap=false, keep=false) %}
<w:tc><w:tcPr><w:tcW w:w="{{ width }}" w:type="dxa"/>{% if span > 1 %}<w:gridSpan w:val="{{ span }}"/>{% endif %}
{% if top or bottom %}<w:tcBorders>
{% if top %}<w:top w:val="single" w:sz="{{ top }}" w:color="000000"/>{% endif %}
{% if bottom %}<w:bottom w:val="single" w:sz="{{ bottom }}" w:color="000000"/>{% endif %}
</w:tcBorders>{% endif %}<w:vAlign w:val="bottom"/></w:tcPr>
<w:p><w:pPr>{% if keep %}<w:keepNext/>{% endif %}
{# In a table, Word moves a number to a decimal tab stop by itself. #}
{% if point %}<w:tabs><w:tab w:val="decimal" w:pos="{{ point }}"/></w:tabs>{% endif %}
<w:spacing w:before="{{ 80 if gap else 10 }}" w:after="10" w:line="240" w:lineRule="auto"/><w:jc w:val="{{ align }}"/>
<w:rPr><w:sz w:val="{{ 2 * points }}"/></w:rPr></w:pPr>{{ caller() }}</w:p></w:tc>
{%- endmacro %}

<w:body xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
{% for layout in parts %}
{% set table = layout.table %}
{% set digit = 10 * points %}
{% set stretch = [1.35, room / (digit * layout.width)]|min %}
{% set widths = [] %}
{% for column in layout.columns %}{% set _ = widths.append((column.room * digit * stretch)|int) %}{% endfor %}
<w:p><w:pPr><w:keepNext/>{% if not loop.first %}<w:pageBreakBefore/>{% endif %}<w:spacing w:after="100"/><w:jc w:val="center"/></w:pPr>
{% if not loop.first %}{{ run(table.title ~ " (continued)", "bold", 11) }}
{% elif table.label or not table.title %}{{ run(table.title, "bold", 11) }}
{% else %}{{ run("Table ", "bold", 11) }}<w:fldSimple w:instr="SEQ Table \* ARABIC">{{ run("1", "bold", 11) }}</w:fldSimple>{{ run(". " ~ table.title, "bold", 11) }}
{% endif %}
</w:p>
<w:tbl><w:tblPr><w:tblW w:w="{{ widths|sum }}" w:type="dxa"/><w:jc w:val="center"/>
<w:tblBorders><w:top w:val="single" w:sz="8" w:color="000000"/><w:bottom w:val="single" w:sz="8" w:color="000000"/></w:tblBorders>
<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left w:w="40" w:type="dxa"/><w:right w:w="40" w:type="dxa"/></w:tblCellMar></w:tblPr>
<w:tblGrid>{% for width in widths %}<w:gridCol w:w="{{ width }}"/>{% endfor %}</w:tblGrid>
{% for row in layout.headings %}
{% set at = namespace(column=0, is_last=loop.last) %}
<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>
{% for heading in row %}
{% set align = "center" if heading.span > 1 or layout.columns[at.column].numeric else "left" %}
{% call cell(widths[at.column:at.column + heading.span]|sum, heading.span, align, bottom=4 if at.is_last or (heading.text and heading.span > 1) else 0, keep=true) %}{{ run(heading.text) }}{% endcall %}
{% set at.column = at.column + heading.span %}
{% endfor %}
</w:tr>
{% endfor %}
{% for line in layout.lines %}
{% if line.kind in ("title", "ours") %}
{% set before = "" if loop.first else loop.previtem.kind %}
{% set top = 4 if before == "rule" else 0 %}
{# An estimate stays on one page with its standard error, which has no label. #}
{% set keep = loop.last or (loop.nextitem.kind == "ours" and not loop.nextitem.entries[0].text) %}
<w:tr><w:trPr><w:cantSplit/></w:trPr>
{% if line.kind == "title" %}
{% call cell(widths|sum, widths|length, top=top, gap=true, keep=true) %}{{ run(line.entries[0].text, "bold") }}{% endcall %}
{% else %}
{% for entry in line.entries %}
{% set column, width = layout.columns[loop.index0], widths[loop.index0:loop.index0 + entry.span]|sum %}
{% if entry.is_number %}
{% set point = ((width - 80 + (column.whole_width - 0.8 * column.fraction_width) * digit) / 2)|int %}
{% call cell(width, point=point, top=top, gap=before == "gap", keep=keep) %}{{ run(entry.text ~ entry.fraction) }}{% if entry.marks %}{{ run(entry.marks, "raised") }}{% endif %}{% endcall %}
{% elif entry.span %}
{% call cell(width, entry.span, "center" if column.numeric else "left", top=top, gap=before == "gap", keep=keep) %}{{ run(entry.text) }}{% endcall %}
{% endif %}
{% endfor %}
{% endif %}
</w:tr>
{% endif %}
{% endfor %}
</w:tbl>
{% set margin = (room - [widths|sum, 5000]|max) // 2 %}
<w:p><w:pPr><w:spacing w:before="80" w:line="240" w:lineRule="auto"/><w:ind w:left="{{ margin }}" w:right="{{ margin }}"/></w:pPr>
{% if loop.last and layout.notes %}{{ run("Notes: ", "italic", 9) }}{{ run(layout.notes|join(" "), size=9) }}{% endif %}
</w:p>
{% endfor %}
</w:body>
