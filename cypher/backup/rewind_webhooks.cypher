// Lets the webhooks go on from the end of a restored feed.
OPTIONAL MATCH (f:Feed {name: 'cutset'})
MATCH (w:Webhook)
SET w.delivered = coalesce(f.last, 0)
