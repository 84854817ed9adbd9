<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/f8659a43-57db-4e95-b416-83d9401c6c46">
    <event publicID="smi:local/8aebfcc5-c656-43ad-8f40-d546f7d454fd">
      <origin publicID="smi:local/a57b8c7f-6611-4e60-931e-f2931f23e45d">
        <time>
          <value>2000-01-08T16:47:20.000000Z</value>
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
      <magnitude publicID="smi:local/53e60568-1254-436a-9ee0-efc73c4ed0ea">
        <mag>
          <value>7.2</value>
        </mag>
      </magnitude>
    </event>
  </eventParameters>
</q:quakeml>
