import { Global, Module } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import { Log } from './log';
import { Metrics } from './metrics';

@Global()
@Module({
  providers: [
    Metrics,
    {
      provide: Log,
      inject: [Settings, Metrics],
      useFactory: (settings: Settings, metrics: Metrics): Log => {
        const log = new Log(settings.logLevel);
        log.onEvent((event, fields) => metrics.countEvent(event, fields));
        return log;
      },
    },
  ],
  exports: [Log, Metrics],
})
export class ObservabilityModule {}
