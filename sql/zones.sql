-- The instant at which clocks would show wall if they kept the offset that they have at the instant near.
CREATE MACRO firn_with_offset_of(near, wall, zone) AS
  make_timestamptz(epoch_us(wall) - epoch_us(timezone(zone, near)) + epoch_us(near));

CREATE MACRO firn_moved_wall_clock(near, wall, zone) AS CASE
  WHEN timezone(zone, firn_with_offset_of(near, wall, zone)) = wall THEN firn_with_offset_of(near, wall, zone)
  ELSE timezone(zone, wall)
END;

-- Of a time that occurs twice ICU takes the later, and Java the earlier: the one with the day before's offset.
CREATE MACRO firn_from_wall_clock(wall, zone) AS
  firn_moved_wall_clock(make_timestamptz(epoch_us(wall) - 86400000000), wall, zone);
