export { copyInstallation } from './copy-installation';
export { formatCopyReport } from './format-copy-report';
