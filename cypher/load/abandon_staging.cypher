// Marks whatever stands under a key for deletion.
MATCH (s:Staging {key: $key})
SET s.abandoned = true
