# Prometheus alert rules to start from. docs/operating.md explains the metrics.
groups:
  - name: lemstream
    rules:
      - alert: LemGatewayDown
        expr: up{job="lemstream"} == 0
        for: 2m
      - alert: LemJournalFailing
        expr: lem_journal_up == 0
        for: 1m
      # These two counts stay up after a loss, and each start finds the loss again. So the rules fire for a day after
      # a rise or a start.
      - alert: LemJournalDamaged
        expr: lem_journal_damaged_rows > 0 and (delta(lem_journal_damaged_rows[1d]) > 0 or lem_uptime_seconds < 86400)
      - alert: LemJournalUnreadable
        expr: lem_journal_unreadable_files > 0 and (delta(lem_journal_unreadable_files[1d]) > 0 or lem_uptime_seconds < 86400)
      - alert: LemRowsNotStored
        expr: increase(lem_journal_unstored_rows_total[1h]) > 0
      - alert: LemHistoryShort
        expr: lem_journal_reach_seconds < 86400
        for: 1h
      - alert: LemStreamDown
        expr: lem_stream_up == 0
        for: 5m
      - alert: LemDeviceUnreachable
        expr: lem_dial_failing == 1
        for: 5m
      - alert: LemRowsMissing
        expr: rate(lem_stream_missing_rows_total[10m]) > 0.01 * rate(lem_stream_rows_total[10m])
        for: 10m
      - alert: LemValuesInDoubt
        expr: lem_stream_warning == 1
        for: 10m
      - alert: LemClockUnlocked
        expr: lem_stream_clock_locked == 0
        for: 10m
      - alert: LemSubscriberBehind
        expr: lem_subscriber_lag_seconds > 60
        for: 10m
      - alert: LemLinkTooSlow
        expr: lem_subscriber_link_too_slow == 1
        for: 10m
      - alert: LemUplinkFailing
        expr: lem_subscriber_failing == 1
        for: 5m
      - alert: LemCertificateExpiring
        expr: lem_certificate_expiry_timestamp_seconds - time() < 30 * 86400
