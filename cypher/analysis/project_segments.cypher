// Projects nodes and links, joined wherever no valve stands between them. A link that is a valve is left out.
CALL () {
  MATCH (node:Element {scope: $scope, space: 'node'})
  USING INDEX node:Element(scope, space, id)
  WHERE node.id IS NOT NULL
  RETURN node AS source, null AS target
  UNION ALL
  MATCH (link:Element {scope: $scope, space: 'link'})
  USING INDEX link:Element(scope, space, id)
  WHERE link.id IS NOT NULL
  WITH link, COLLECT {
    MATCH (link)<-[:ON]-(valve)
    OPTIONAL MATCH (valve)-[:AT]->(node)
    RETURN coalesce(node, link)
  } AS cuts
  WHERE NOT link IN cuts
  MATCH (link)-[:FROM|TO]->(node)
  RETURN link AS source, CASE WHEN node IN cuts THEN null ELSE node END AS target
}
RETURN gds.graph.project($graph, source, target)
