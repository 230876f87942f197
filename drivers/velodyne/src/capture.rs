//! The UDP datagrams in a pcap or pcapng file.

use std::fs::File;
use std::io::{Cursor, Read};
use std::net::Ipv4Addr;

use anyhow::{Context, Result, bail};
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};

use crate::Datagram;

const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const VLAN: [u8; 2] = [0x81, 0x00];
const UDP: u8 = 17;

pub enum Capture {
    Pcap(PcapReader<Box<dyn Read>>),
    PcapNg(PcapNgReader<Box<dyn Read>>),
}

impl Capture {
    pub fn open(path: &str) -> Result<Self> {
        let mut file = File::open(path).with_context(|| format!("cannot open {path}"))?;
        let mut magic = [0; 4];
        let capture = file.read_exact(&mut magic).map_err(anyhow::Error::from).and_then(|()| {
            let file: Box<dyn Read> = Box::new(Cursor::new(magic).chain(file));
            Ok(if magic == PCAPNG {
                Self::PcapNg(PcapNgReader::new(file)?)
            } else {
                Self::Pcap(PcapReader::new(file)?)
            })
        });
        capture.with_context(|| format!("{path} is not a pcap or pcapng file"))
    }

    /// The next datagram that was sent to `port`; `None` at the end of the file.
    pub fn next_to(&mut self, port: u16) -> Result<Option<Datagram>> {
        loop {
            let (link, time, frame) = match self {
                Self::Pcap(reader) => {
                    let link = reader.header().datalink;
                    let Some(packet) = reader.next_packet().transpose()? else { return Ok(None) };
                    (link, packet.timestamp(), packet.data().to_vec())
                }
                Self::PcapNg(reader) => {
                    let Some((block, _)) = reader.next_block().transpose()? else { return Ok(None) };
                    let Block::EnhancedPacket(packet) = block else { continue };
                    let (interface, time, frame) =
                        (packet.interface_id, packet.timestamp, packet.data.to_vec());
                    let interface = reader.interfaces().get(interface as usize);
                    (interface.context("a packet names no known interface")?.linktype, time, frame)
                }
            };
            if let Some((sender, bytes)) =
                frame.get(link_header(link, &frame)?..).and_then(|ip| udp(ip, port))
            {
                return Ok(Some(Datagram { bytes: bytes.to_vec(), sender, arrival: time.as_secs_f64() }));
            }
        }
    }
}

/// How many bytes come before the IP header.
fn link_header(link: DataLink, frame: &[u8]) -> Result<usize> {
    Ok(match link {
        DataLink::ETHERNET if frame.get(12..14) == Some(&VLAN) => 18,
        DataLink::ETHERNET => 14,
        DataLink::LINUX_SLL => 16,
        DataLink::LINUX_SLL2 => 20,
        DataLink::NULL => 4,
        DataLink::RAW | DataLink::IPV4 => 0,
        _ => bail!("its link type, {link:?}, is not supported"),
    })
}

/// The sender and payload of an IPv4 packet, if it is UDP to `port`. A payload that the capture cut
/// short stays short.
fn udp(ip: &[u8], port: u16) -> Option<(Ipv4Addr, &[u8])> {
    let header: &[u8; 20] = ip.first_chunk()?;
    let (&[_, _, port_high, port_low, length_high, length_low, _, _], payload) =
        ip.get(usize::from(header[0] & 0xf) * 4..)?.split_first_chunk()?;
    let wanted = header[0] >> 4 == 4 && header[9] == UDP && [port_high, port_low] == port.to_be_bytes();
    let length = usize::from(u16::from_be_bytes([length_high, length_low])).saturating_sub(8);
    let sender = Ipv4Addr::new(header[12], header[13], header[14], header[15]);
    wanted.then(|| (sender, &payload[..length.min(payload.len())]))
}
