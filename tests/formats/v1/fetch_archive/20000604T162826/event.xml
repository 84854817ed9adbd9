<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/3e01a75e-e8b7-456c-b59c-c1587e9a8094">
    <event publicID="smi:local/a671143a-043f-49cb-bb76-7d7bec52bc51">
      <origin publicID="smi:local/d62c1236-3d6d-4bf6-ab60-6400159d69e2">
        <time>
          <value>2000-06-04T16:28:26.000000Z</value>
        </time>
        <latitude>
          <value>0.0</value>
        </latitude>
        <longitude>
          <value>0.0</value>
        </longitude>
        <depth>
          <value>20000.0</value>
        </depth>
      </origin>
      <magnitude publicID="smi:local/38abefd2-42c2-4c07-9cae-356ced1df190">
        <mag>
          <value>7.9</value>
        </mag>
      </magnitude>
    </event>
  </eventParameters>
</q:quakeml>
