// Counts the elements that pass the filters and touch the box, and returns a sorted page of them.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
  AND all(f IN $filters WHERE CASE f.test
    WHEN 'equals' THEN e[f.key] = f.value
    WHEN 'one_of' THEN e[f.key] IN f.value
    WHEN 'at_least' THEN e[f.key] >= f.value
    WHEN 'at_most' THEN e[f.key] <= f.value
    WHEN 'contains' THEN toLower(e[f.key]) CONTAINS toLower(f.value)
    WHEN 'is_null' THEN (e[f.key] IS NULL) = f.value
  END)
  AND ($box IS NULL OR all(b IN [coalesce(e.bbox, [e.x, e.y, e.x, e.y])]
    WHERE b[0] <= $box[2] AND b[2] >= $box[0] AND b[1] <= $box[3] AND b[3] >= $box[1]))
WITH collect(e) AS matches
CALL (matches) {
  UNWIND matches AS e
  WITH e, e[$orderBy] AS value
  WHERE $after IS NULL OR CASE
    WHEN $after[0] IS NULL THEN value IS NULL AND e.id > $after[1]
    WHEN value IS NULL THEN true
    WHEN value = $after[0] THEN e.id > $after[1]
    ELSE (value < $after[0]) = $descending
  END
  WITH e
  ORDER BY value IS NULL, CASE WHEN $descending THEN value END DESC, value, e.id
  LIMIT $limit
  RETURN collect(properties(e)) AS elements
}
RETURN size(matches) AS total, elements
