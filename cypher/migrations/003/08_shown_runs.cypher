// Format 2 put each analysis's latest result on the assets. Any change of a water network took it off again.
WITH {
  `hydraulics`: ['minPressureM', 'meanPressureM', 'maxPressureM', 'satisfaction', 'meanAgeH', 'maxAgeH',
    'maxVelocityMps', 'meanVelocityMps', 'meanFlowLps', 'maxFlowLps'],
  `segment-shortfall`: ['excessShortfallLps', 'shortfallLps', 'shortfallConverged'],
  `pipe-closure`: ['closureShortfallRatio', 'closureAgeIncrease', 'closureConverged'],
  `break-risk`: ['shortagePotentialLps', 'breakProbability'],
  `valve-connectivity`: ['vcciLps', 'vii', 'vcciCustomers', 'vcciLengthM'],
  `valve-criticality`: ['vcLps', 'useProbability', 'vcConverged'],
  `connectivity`: ['edgeBetweenness', 'isBridge', 'nodeBetweenness', 'isArticulationPoint', 'component'],
  `weighted-betweenness`: ['web'],
  `attack`: [],
  `pipe-twinning`: ['webAfterTwinning', 'isChosenForTwinning'],
  `ranking-agreement`: [],
  `pipe-replacement`: ['replacementBenefitLps'],
  `sensor-placement`: ['sensorIntrusions', 'intrusionVolumeM3'],
  `rationing-zones`: ['rationingZone'],
  `valve-placement`: [],
  `valve-maintenance`: ['serviceBenefitLps', 'isChosenForService'],
  `earthquake`: ['quakeServiceProbability', 'quakeMeanPressureM', 'quakeFirePressureDropM', 'quakeDamageProbability',
    'quakeSupplyDrop'],
  `landslide-susceptibility`: ['susceptibility'],
  `trips`: [],
  `road-vulnerability`: ['vulnerability', 'flow'],
  `percolation`: [],
  `road-reinforcement`: [],
  `road-closure`: ['tripsCutOff', 'extraTravelKm', 'extraTravelH', 'tripsRerouted', 'hasDetour', 'detourM', 'detourS']
} AS written
MATCH (n:Network), (r:Run {network: n.name, status: 'succeeded'})
WHERE r.analysis IN keys(written) AND r.finishedAt > n.loadedAt AND (n.kind = 'road' OR r.revision = n.revision)
WITH written, n, r ORDER BY r.finishedAt DESC
WITH written, n, r.analysis AS analysis, collect(r)[0] AS latest
MERGE (n)-[:SHOWS]->(latest)
SET latest.assetProperties = written[analysis]
