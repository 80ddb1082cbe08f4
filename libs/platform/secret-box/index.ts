export { DataKeyEntity } from './data-key.entity';
export { SecretBox } from './secret-box';
export { SecretBoxModule } from './secret-box.module';
