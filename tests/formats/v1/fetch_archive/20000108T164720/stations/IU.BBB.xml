<?xml version='1.0' encoding='UTF-8'?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
  <Source>ObsPy 1.5.2</Source>
  <Module>ObsPy 1.5.2</Module>
  <ModuleURI>https://www.obspy.org</ModuleURI>
  <Created>2026-12-21T10:07:54.957405Z</Created>
  <Network code="IU">
    <Station code="BBB">
      <Latitude unit="DEGREES">0.0</Latitude>
      <Longitude unit="DEGREES">90.0</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="1990-01-01T00:00:00.000000Z" endDate="2030-01-01T00:00:00.000000Z" locationCode="00">
        <Latitude unit="DEGREES">0.0</Latitude>
        <Longitude unit="DEGREES">90.0</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1000000000.0</Value>
            <Frequency>1.0</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
            </PolesZeros>
            <StageGain>
              <Value>1000000000.0</Value>
              <Frequency>1.0</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="1990-01-01T00:00:00.000000Z" endDate="2030-01-01T00:00:00.000000Z" locationCode="00">
        <Latitude unit="DEGREES">0.0</Latitude>
        <Longitude unit="DEGREES">90.0</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1000000000.0</Value>
            <Frequency>1.0</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
            </PolesZeros>
            <StageGain>
              <Value>1000000000.0</Value>
              <Frequency>1.0</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="1990-01-01T00:00:00.000000Z" endDate="2030-01-01T00:00:00.000000Z" locationCode="00">
        <Latitude unit="DEGREES">0.0</Latitude>
        <Longitude unit="DEGREES">90.0</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1000000000.0</Value>
            <Frequency>1.0</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
            </PolesZeros>
            <StageGain>
              <Value>1000000000.0</Value>
              <Frequency>1.0</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="BHZ" startDate="1990-01-01T00:00:00.000000Z" endDate="2030-01-01T00:00:00.000000Z" locationCode="00">
        <Latitude unit="DEGREES">0.0</Latitude>
        <Longitude unit="DEGREES">90.0</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1000000000.0</Value>
            <Frequency>1.0</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">1.0</NormalizationFrequency>
            </PolesZeros>
            <StageGain>
              <Value>1000000000.0</Value>
              <Frequency>1.0</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
  </Network>
</FDSNStationXML>
