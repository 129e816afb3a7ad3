# The series have a value every five minutes, which is longer than the default purge time.
detector:
  spike: { lag: 4, inactivityPurgeTime: 900 }
  mode: { maxHistory: 5, minFrequency: 3, minProminence: 1, inactivityPurgeTime: 900 }
