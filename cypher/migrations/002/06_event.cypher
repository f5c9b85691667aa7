// Events are read in order of their number.
CREATE CONSTRAINT event_number IF NOT EXISTS FOR (e:Event) REQUIRE e.number IS UNIQUE
