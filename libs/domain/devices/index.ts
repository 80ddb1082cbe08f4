export { DeviceRequestEntity } from './device-request.entity';
export { DeviceRequests, DevicesModule } from './device-requests';
export type { DeviceRequest } from './device-requests';
