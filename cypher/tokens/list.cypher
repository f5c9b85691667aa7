// Every token, revoked ones too.
MATCH (t:Token)
RETURN t.name AS name, t.role AS role, t.hash AS hash, t.createdAt AS createdAt, t.personalData AS personalData,
  t.reportValves AS reportValves
ORDER BY name
