-- RQ's hand-over, for a full Redis, which refuses it outside a script.
return redis.call('LMOVE', QUEUE, TAKEN, 'LEFT', 'RIGHT')
