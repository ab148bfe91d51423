# Hardware, for a cluster without Tinkerbell. Where Tinkerbell's own CRD is installed, keep that.
# Every mapping keeps the fields that are not listed, so a Tinkerbell object is stored whole.
# Only types are checked here. Aglet checks the values, and logs what it cannot use.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: hardware.tinkerbell.org
spec:
  group: tinkerbell.org
  scope: Namespaced
  names:
    kind: Hardware
    listKind: HardwareList
    plural: hardware
    singular: hardware
    shortNames: [hw]
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: MAC, type: string, jsonPath: '.spec.interfaces[0].dhcp.mac' }
        - { name: Address, type: string, jsonPath: '.spec.interfaces[0].dhcp.ip.address' }
        - { name: Netboot, type: boolean, jsonPath: '.spec.interfaces[0].netboot.allowPXE' }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          type: object
          description: One machine that Aglet may boot.
          x-kubernetes-preserve-unknown-fields: true
          properties:
            spec:
              type: object
              x-kubernetes-preserve-unknown-fields: true
              properties:
                agentID:
                  type: string
                  description: HookOS's worker_id= argument, in place of the MAC.
                userData:
                  type: string
                  description: cloud-init's user-data. custom_ipxe runs it if it is an iPXE script.
                vendorData:
                  type: string
                  description: cloud-init's vendor-data.
                metadata:
                  type: object
                  description: What all interfaces share.
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    facility:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        facility_code:
                          type: string
                          description: HookOS's facility= argument.
                    instance:
                      type: object
                      description: The operating system, and data for other tools.
                      x-kubernetes-preserve-unknown-fields: true
                interfaces:
                  type: array
                  description: Of two with one MAC the first stands, but the second may add an address of the other family.
                  items:
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      disableDhcp:
                        type: boolean
                        description: Give this interface no DHCP answer.
                      dhcp:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          mac:
                            type: string
                            description: The MAC by which the interface is found.
                          ip:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              address:
                                type: string
                                description: The address to lease.
                              netmask:
                                type: string
                                description: The subnet mask (option 1).
                              gateway:
                                type: string
                                description: The router (option 3).
                              family:
                                type: integer
                                description: Kept for other tools.
                          hostname:
                            type: string
                            description: The host name (option 12).
                          domain_name:
                            type: string
                            description: The domain and the search list (options 15 and 119).
                          name_servers:
                            type: array
                            description: DNS servers (option 6).
                            items:
                              type: string
                          time_servers:
                            type: array
                            description: NTP servers (option 42).
                            items:
                              type: string
                          lease_time:
                            type: integer
                            format: int64
                            description: Seconds (option 51).
                          classless_static_routes:
                            type: array
                            description: Routes (option 121).
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              properties:
                                destination_descriptor:
                                  type: string
                                  description: A network, such as 198.51.100.0/24.
                                router:
                                  type: string
                                  description: The next hop.
                          tftp_server_name:
                            type: string
                            description: Option 66. It goes with boot_file_name.
                          boot_file_name:
                            type: string
                            description: Option 67, in place of iPXE.
                          arch:
                            type: string
                            description: The suffix of HookOS's files, such as x86_64.
                          vlan_id:
                            type: string
                            description: The VLAN that it boots on.
                          uefi:
                            type: boolean
                            description: Kept for other tools.
                          iface_name:
                            type: string
                            description: Its name in the installed system.
                      netboot:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          allowPXE:
                            type: boolean
                            description: Whether the machine may boot from the network.
                          allowWorkflow:
                            type: boolean
                            description: Kept for other tools.
                          ipxe:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              url:
                                type: string
                                description: The URL of its own script. It wins over contents.
                              contents:
                                type: string
                                description: The text of its own script.
                              binary:
                                type: string
                                description: The iPXE binary to load, such as snponly.efi.
                          osie:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              baseURL:
                                type: string
                                description: In place of --osie-url.
                              kernel:
                                type: string
                                description: The kernel's file name.
                              initrd:
                                type: string
                                description: The initramfs's file name.
                              kernelParams:
                                type: array
                                description: More kernel arguments.
                                items:
                                  type: string
                          pxelinux:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              config:
                                type: string
                                description: The text of its pxelinux file.
                          rpi:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              serialNum:
                                type: string
                                description: A Raspberry Pi's serial number.
                              firmwarePath:
                                type: string
                                description: The folder of its firmware.
                              configTxt:
                                type: string
                                description: The text of its config.txt.
                      isoboot:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          sourceISO:
                            type: string
                            description: The URL of its own ISO image.
