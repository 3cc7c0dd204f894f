<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="name" for="node" attr.name="name" attr.type="string"/>
  <key id="label" for="node" attr.name="label" attr.type="string"/>
  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>
  <key id="partial_correlation" for="edge" attr.name="partial_correlation" attr.type="double"/>
  {%- if links and links[0].stability is not none %}
  <key id="stability" for="edge" attr.name="stability" attr.type="double"/>
  {%- endif %}
  <graph id="residuals" edgedefault="undirected">
    {%- for name in nodes %}
    <node id="n{{ loop.index0 }}"><data key="name">{{ name }}</data><data key="label">{{ name }}</data></node>
    {%- endfor %}
    {%- for link in links %}
    <edge source="n{{ link.a }}" target="n{{ link.b }}"><data key="weight">{{ link.weight | abs }}</data><data key="partial_correlation">{{ link.weight }}</data>
      {%- if link.stability is not none %}<data key="stability">{{ link.stability }}</data>{% endif %}</edge>
    {%- endfor %}
  </graph>
</graphml>
