export { CodeEntity } from './code.entity';
export type { StoredCode } from './code-store';
export { Codes } from './codes';
export { CodesModule } from './codes.module';
export { DeviceRequestEntity } from './devices/device-request.entity';
export { DeviceRequests, DevicesModule } from './devices/device-requests';
export type { DeviceRequest } from './devices/device-requests';
