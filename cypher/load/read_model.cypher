// One property of the element that holds whatever belongs to no asset.
MATCH (e:Element {scope: $scope, space: 'model', id: 'model'})
USING INDEX SEEK e:Element(scope, space, id)
RETURN e[$key] AS value, e.crs AS crs
